import { config } from 'zod';
import { Buffer } from './buffer.js';

// This must run before any of the checks is loaded.

Object.assign(globalThis, { Buffer });
// Otherwise the library tries to compile its parsers, which the page's policy forbids.
config({ jitless: true });
