export { ApiError, type ApiErrorCode } from './api-error.js';
export { Client, type ClientOptions } from './client.js';
export { downloadFile, type SaveOptions } from './download-file.js';
export { checkReceipt } from './receipts.js';
export { placeUnder, safeName } from './safe-path.js';
export type * from './types.js';
