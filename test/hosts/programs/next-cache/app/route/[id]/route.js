import { cached } from '../../../data.js';

export const generateStaticParams = () => [{ id: 'built-route' }];

export async function GET(_request, { params }) {
  return new Response(`<output>${await cached((await params).id)}</output>`);
}
