import { connection } from 'next/server';
import { fromFunction } from '../../products.js';

export async function GET(_request, { params }) {
  await connection();
  return Response.json(await fromFunction((await params).id));
}
