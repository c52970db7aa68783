// Node 20 cannot write xz or zstd, so these were made once with the xz and zstd commands.
import { gzipSync } from 'node:zlib';

export const SHORT_KEYS = Array.from({ length: 200 }, (_, index) => (index + 1) ** 2 % 37);
/** Expands to many times any decoder's buffer. */
export const LONG_KEYS = new Array(200_000).fill(1234567);

const gzip = (keys: number[]) => gzipSync(`${keys.join('\n')}\n`);
const base64 = (text: string) => Buffer.from(text, 'base64');

export const SAMPLES = [
  { name: 'gzip', short: gzip(SHORT_KEYS), long: gzip(LONG_KEYS) },
  {
    name: 'xz',
    short: base64(
      '/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj4AIbAExdABiCgtmtrmEug8DC1COt1xwz5WNybvOkS+7+x8PDnwDFxZ5WPnJXClQGkB/24nsFm0cvJHpyCCDBU1KUDSYhdmCCtc+l49dRLuMOPgAAi3A1whWSIQ0AAWicBAAAAKwEZryxxGf7AgAAAAAEWVo=',
    ),
    long: base64(
      '/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj+Gn/ATBdABiMgrbEETRaR9Mh41l0ZQkBxbPtZZvY4fCcJFh7bIhz7lnIkUVkFwDEtT4+OY5GiQ+s50gxGAYkSvtFPIeR2O4VlTcuM7ysGkSQ7AGwF15HDRO3ShPSkJnKagCBZsOk3eIf37U78MS9Ll+qDz5LZkKQEw7/EJP4cXhZ+AvN/5UoRg+p/Hze+5owLlbAj4Xzg4HAZcQlU/j1kTYxBaWw7m/BcE1HDNGREaqtYB26zrEnGFxZhulmUli+6XasWeTlWwUI+cfarfz7Uit0zR5bIEL53VM9+ClkCTuAyyps37U78MS9Ll+qDz5LZkKQEw7/EJP4cXhZ+AvN/5UoRg+p/Hze+5owLlbAj4Xzg4HAZcQlU/j1kTYxBaWw7m/BcE1HDNGREaqtYB26zrEm1tQp9gAAUe4bIcw0iHIAAcwCgNRhAEMogMSxxGf7AgAAAAAEWVo=',
    ),
  },
  {
    name: 'zstd',
    short: base64(
      'KLUv/QRY5QEAokULC7A1HYSsbVKeScnpihsMnKdWSOFI2c3lK3PIIWWGOd/lpuxIoZDamYCcDQweAwC1ZygfFGSYXHMP0diqeA==',
    ),
    long: base64(
      'KLUv/QRYhAAAQDEyMzQ1NjcKAQD1/8sLF0wAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkwAAAgxAQD8/zkQAkUAAAgxAQD86Q6EyxVafw==',
    ),
  },
];

export const XZ_WITH_SHA256 = base64(
  '/Td6WFoAAArh+wyhAgAhARYAAAB0L+WjAQABMQoAAABDVaRrGdNI3C9XwEb472PUU467k2AA88nulUonRg3YZQABMgJ2gPgjGJtLmgEAAAAAClla',
);
