import { fromFunction } from '../../products.js';

export const generateStaticParams = () => [{ id: 'built' }];

export default async function Page({ params }) {
  const products = await fromFunction((await params).id);
  return products.map((product) => <p key={product}>{product}</p>);
}
