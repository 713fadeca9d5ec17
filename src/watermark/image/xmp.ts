const THUMBNAILS = /<(xmp|xap):Thumbnails>.*?<\/\1:Thumbnails>/gs;
/** Base64 that starts like a JPEG, PNG, GIF, WebP or TIFF file. Lines in it may end in `&#xA;`. */
const EMBEDDED_PICTURE = /(?<=["'>,\s])(\/9j\/|iVBORw0KGg|R0lGOD|UklGR|SUkqA|TU0AK)[\w+/]{16}[\w+/=\s&#;]*/g;

/** Editors put thumbnails in XMP, and some phones the whole picture as it was before an effect. */
export function xmpWithoutPreviews(xmp: Buffer): Buffer {
  // Latin-1 leaves every other byte as it is.
  const text = xmp.toString('latin1').replace(THUMBNAILS, '').replace(EMBEDDED_PICTURE, '');
  return Buffer.from(text, 'latin1');
}
