export default async function regenerate(request, response) {
  await response.revalidate(request.query.path);
  response.end();
}
