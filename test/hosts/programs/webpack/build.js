import { promisify } from 'node:util';
import webpack from 'webpack';

const stats = await promisify(webpack)({
  mode: 'production',
  target: 'web',
  entry: './page.js',
  output: { publicPath: '' },
});
const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
console.log(JSON.stringify([...errors, ...warnings].map(({ message }) => message)));
