export type MarkableType = 'png' | 'jpeg' | 'pdf';

const PNG_SIGNATURE = Buffer.from('89504e470d0a1a0a', 'hex');
const JPEG_SIGNATURE = Buffer.from('ffd8ff', 'hex');

/** Viewers look this far for a PDF's header. */
const MAX_BYTES_BEFORE_PDF = 1024;
const PDF_HEADER = /%PDF-\d/;
const PDF_OBJECT = /\d\s+\d+\s+obj/;
const BLANK = /^(\xef\xbb\xbf)?[\0\t\n\f\r ]*$/;

/** Formats that can hold a PDF as it is, each by a signature and its offset. Marking one would drop all else in it. */
const CONTAINERS: Record<string, [signature: string, offset: number]> = {
  zip: ['PK\x03\x04', 0],
  tar: ['ustar', 257],
  gzip: ['\x1f\x8b', 0],
  xz: ['\xfd7zXZ', 0],
  zstd: ['\x28\xb5\x2f\xfd', 0],
  '7z': ['7z\xbc\xaf', 0],
  rar: ['Rar!', 0],
  cab: ['MSCF', 0],
  ar: ['!<arch>', 0],
  cpio: ['07070', 0],
  ole: ['\xd0\xcf\x11\xe0', 0],
};
/** The object identifier near the start of a signed envelope, such as a .p7m file. */
const PKCS7 = '\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07';

/** Content decides, because the uploader chooses the name and the declared type. */
export function markableType(file: Buffer): MarkableType | undefined {
  const startsWith = (signature: Buffer) => file.subarray(0, signature.length).equals(signature);
  if (startsWith(PNG_SIGNATURE)) return 'png';
  if (startsWith(JPEG_SIGNATURE)) return 'jpeg';
  return pdfStart(file) === undefined ? undefined : 'pdf';
}

/** Where the PDF begins. Printers, mail gateways and web scripts leave bytes before it. */
export function pdfStart(file: Buffer): number | undefined {
  const head = file.toString('latin1', 0, 4 * MAX_BYTES_BEFORE_PDF);
  const start = head.search(PDF_HEADER);
  if (start === -1 || start > MAX_BYTES_BEFORE_PDF) return undefined;

  const before = head.slice(0, start);
  if (BLANK.test(before)) return start;
  if (Object.values(CONTAINERS).some(([signature, offset]) => before.startsWith(signature, offset))) return undefined;
  if (before.includes(PKCS7)) return undefined;
  // A text that only mentions the header has no object after it.
  return PDF_OBJECT.test(head.slice(start)) ? start : undefined;
}
