export const getStaticPaths = () => ({ paths: ['/legacy/built-legacy'], fallback: 'blocking' });

export async function getStaticProps({ params: { id } }) {
  const response = await fetch(`${process.env.ORIGIN}/${id}`);
  if (!response.ok) throw new Error(`The origin failed for ${id}.`);
  const text = await response.text();
  if (id.startsWith('missing')) return { notFound: true };
  if (id.startsWith('moved')) return { redirect: { destination: `/${text}`, permanent: false } };
  return { props: { text }, revalidate: id.startsWith('brief') ? 1 : 3600 };
}

export default function Page({ text }) {
  return <output>{text}</output>;
}
