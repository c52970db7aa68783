import { connection } from 'next/server';
import { fromData } from '../../products.js';

export async function GET(_request, { params }) {
  await connection();
  return Response.json(await fromData((await params).id));
}
