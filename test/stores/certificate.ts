import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOST } from './redis-servers.js';

export const hasOpenssl = spawnSync('openssl', ['version']).status === 0;

/** A self-signed certificate for loopback, and the settings with which Redis serves only TLS. */
export function makeCertificate(folder: string): { ca: Buffer; settings: string[] } {
  const [key, certificate] = ['key.pem', 'certificate.pem'].map((name) => join(folder, name));
  const request = `req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=cortado-test -addext subjectAltName=IP:${HOST}`;
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', certificate], {
    stdio: 'pipe',
  });
  const settings = [
    ...['--tls-cert-file', certificate, '--tls-key-file', key, '--tls-ca-cert-file', certificate],
    ...['--tls-auth-clients', 'no', '--tls-replication', 'yes', '--tls-cluster', 'yes'],
  ];
  return { ca: readFileSync(certificate), settings };
}
