import { createCache } from 'cortado';
import { NextResponse } from 'next/server';

let loads = 0;
const flags = createCache({ expireAfterWrite: '1h', loader: async () => ++loads });

export async function middleware(request) {
  const response = NextResponse.next();
  response.headers.set('x-load', await flags.getOrLoad(request.nextUrl.search));
  response.headers.set('x-runtime', process.env.NEXT_RUNTIME);
  return response;
}

export const config = { matcher: '/flags' };
