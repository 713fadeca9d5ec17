export type MarkableType = 'png' | 'jpeg' | 'pdf';

const PNG_SIGNATURE = Buffer.from('89504e470d0a1a0a', 'hex');
const JPEG_SIGNATURE = Buffer.from('ffd8ff', 'hex');

/** Content decides, because the uploader chooses the name and the declared type. */
export function markableType(file: Buffer): MarkableType | undefined {
  const startsWith = (signature: Buffer) => file.subarray(0, signature.length).equals(signature);
  if (startsWith(PNG_SIGNATURE)) return 'png';
  if (startsWith(JPEG_SIGNATURE)) return 'jpeg';
  // Only a byte order mark or blank space may come first: an archive that holds a PDF is no PDF.
  if (/^(\xef\xbb\xbf)?[\0\t\n\f\r ]*%PDF-\d/.test(file.toString('latin1', 0, 1024))) return 'pdf';
  return undefined;
}
