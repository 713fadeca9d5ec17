export { ApiError, type ApiErrorCode } from './api-error.js';
export { Client, type ClientOptions } from './node/client.js';
export { downloadFile, type SaveOptions } from './node/download-file.js';
export { placeUnder, safeName } from './node/safe-path.js';
export { checkReceipt } from './receipts.js';
export type * from './types.js';
