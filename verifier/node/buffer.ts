import { Buffer as Polyfill } from 'buffer-polyfill';

// The checks use Node's global Buffer. The library has all that they need of it but base64url, which is added here.

const { from } = Polyfill;
const encode = Polyfill.prototype.toString;

Object.assign(Polyfill, {
  // Its base64 decoder already reads both alphabets.
  from: (value: string, encoding?: string, ...rest: []) =>
    from(value, encoding === 'base64url' ? 'base64' : encoding, ...rest),
});

Polyfill.prototype.toString = function (encoding?: string, start?: number, end?: number) {
  if (encoding !== 'base64url') return encode.call(this, encoding, start, end);
  return encode.call(this, 'base64', start, end).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
};

export { Polyfill as Buffer };
