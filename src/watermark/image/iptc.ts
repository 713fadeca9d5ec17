// IPTC data is a list of datasets. Files carry it as one of Photoshop's resources, next to thumbnails.
import { bigEndian } from './big-endian.js';

const RESOURCE_SIGNATURE = '8BIM';
const IPTC_RESOURCE = 0x0404;
const DATASET_MARKER = 0x1c;
const DATASET_HEADER_BYTES = 5;
const LONG_DATASET = 0x8000;

/** From Photoshop's resources or from bare datasets: one resource that holds the IPTC text, if there is any. */
export function iptcWithoutPreviews(data: Buffer): Buffer | undefined {
  const iptc = data[0] === DATASET_MARKER ? data : iptcResource(data);
  const text = iptc && textDatasets(iptc);
  if (!text?.length) return undefined;
  const noName = Buffer.alloc(2);
  const header = [Buffer.from(RESOURCE_SIGNATURE), bigEndian(IPTC_RESOURCE, 2), noName, bigEndian(text.length, 4)];
  return Buffer.concat([...header, text, Buffer.alloc(text.length % 2)]);
}

/** A resource is a signature, an id, a name after its length, and data after its length. Both are padded to even. */
function iptcResource(resources: Buffer): Buffer | undefined {
  const even = (length: number) => length + (length % 2);
  let at = 0;
  while (resources.toString('latin1', at, at + 4) === RESOURCE_SIGNATURE) {
    const nameLength = resources[at + 6] ?? 0;
    const start = at + 6 + even(1 + nameLength) + 4;
    if (start > resources.length) break;
    const length = resources.readUInt32BE(start - 4);
    if (resources.readUInt16BE(at + 4) === IPTC_RESOURCE) return resources.subarray(start, start + length);
    at = start + even(length);
  }
  return undefined;
}

/** Records 1 and 2 hold the text. Datasets 2:200 to 2:202 hold a preview, and later records the picture itself. */
function textDatasets(iptc: Buffer): Buffer {
  const kept = [];
  let at = 0;
  while (iptc[at] === DATASET_MARKER && at + DATASET_HEADER_BYTES <= iptc.length) {
    const record = iptc.readUInt8(at + 1);
    const dataset = iptc.readUInt8(at + 2);
    const length = iptc.readUInt16BE(at + 3);
    const end = at + DATASET_HEADER_BYTES + length;
    if (length >= LONG_DATASET || end > iptc.length) break;
    if (record === 1 || (record === 2 && (dataset < 200 || dataset > 202))) kept.push(iptc.subarray(at, end));
    at = end;
  }
  return Buffer.concat(kept);
}
