import { getDocument, PDFWorker, VerbosityLevel, version } from 'pdfjs-dist/legacy/build/pdf.mjs';
import workerAddress from 'pdfjs-dist/legacy/build/pdf.worker.min.mjs?url';

declare const trustedTypes: {
  createPolicy(name: string, rules: { createScriptURL(): string }): { createScriptURL(input: string): string };
};

/** The console's only way to turn a string into a script's address, and it gives only this one. */
const rules = { createScriptURL: () => workerAddress };
const policy = 'trustedTypes' in window ? trustedTypes.createPolicy('pdf-worker', rules) : rules;

/** The build copies fonts, character maps and image decoders here. */
const assets = (folder: string) => new URL(`assets/pdf-${version}/${folder}/`, location.href).href;

/** Parses in a worker of its own, which `close` ends with all that it has read. Scripts in a PDF are never run. */
export function openPdf(bytes: Uint8Array) {
  const port = new Worker(policy.createScriptURL(''), { type: 'module' });
  const verbosity = VerbosityLevel.ERRORS;
  const task = getDocument({
    data: bytes,
    worker: PDFWorker.create({ port, verbosity }),
    verbosity,
    isEvalSupported: false,
    // The fonts that come with the library have the right widths, which a system's stand-ins may not.
    useSystemFonts: false,
    cMapUrl: assets('cmaps'),
    iccUrl: assets('iccs'),
    standardFontDataUrl: assets('standard_fonts'),
    wasmUrl: assets('wasm'),
  });
  const workerFailed = new Promise<never>((_, reject) => port.addEventListener('error', reject));
  const close = () => void task.destroy().finally(() => port.terminate());
  return { opened: Promise.race([task.promise, workerFailed]), close };
}
