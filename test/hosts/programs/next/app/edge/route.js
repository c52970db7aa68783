import { exercise } from '../../exercise.js';

export const runtime = 'edge';
export const dynamic = 'force-dynamic';

export async function GET() {
  return Response.json({ runtime: process.env.NEXT_RUNTIME, found: await exercise() });
}
