import { ZoomIn, ZoomOut } from 'lucide-preact';
import { type PDFDocumentProxy, TextLayer } from 'pdfjs-dist/legacy/build/pdf.mjs';
import { useEffect, useRef, useState } from 'preact/hooks';
import { count } from '../../../text/format.js';
import { IconButton, Loaded, Loading, Notice } from '../../../ui/index.js';
import type { Entry } from '../entry.js';
import { useContent } from './content.js';
import { openPdf } from './pdf-engine.js';
import { Unshown } from './unshown.js';

const ZOOMS = [0.5, 0.75, 1, 1.5, 2, 3];
const A4 = 210 / 297;
/** Phones refuse a larger canvas. */
const MAX_PIXELS = 2 ** 24;

export function PdfView({ entry }: { entry: Entry }) {
  return <Loaded from={useContent(entry)}>{(bytes) => <Pages entry={entry} bytes={bytes} />}</Loaded>;
}

function Pages({ entry, bytes }: { entry: Entry; bytes: Uint8Array }) {
  const [pdf, setPdf] = useState<PDFDocumentProxy>();
  const [problem, setProblem] = useState<string>();
  const [zoom, setZoom] = useState(1);
  const zoomBy = (step: number) => setZoom(ZOOMS[ZOOMS.indexOf(zoom) + step] ?? zoom);

  useEffect(() => {
    const { opened, close } = openPdf(bytes);
    opened.then(setPdf, ({ name }: Error) => {
      setProblem(name === 'PasswordException' ? 'This PDF has a password' : 'This PDF cannot be shown');
    });
    return close;
  }, []);

  if (problem) return <Unshown entry={entry} title={problem} />;
  if (!pdf) return <Loading />;
  const numbers = Array.from({ length: pdf.numPages }, (_, index) => index + 1);
  return (
    <>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: The keyboard must be able to scroll it. */}
      <section class="paper pdf" aria-label="Pages" tabIndex={0} style={{ '--zoom': zoom }}>
        {numbers.map((number) => (
          <PdfPage key={number} pdf={pdf} number={number} />
        ))}
      </section>
      <div class="pdf-tools">
        {count(pdf.numPages, 'page')}
        <IconButton icon={ZoomOut} label="Zoom out" onClick={() => zoomBy(-1)} />
        <IconButton icon={ZoomIn} label="Zoom in" onClick={() => zoomBy(1)} />
      </div>
    </>
  );
}

/** It is drawn only while it is near the screen, so a long PDF takes the memory of a few pages. */
function PdfPage({ pdf, number }: { pdf: PDFDocumentProxy; number: number }) {
  const sheet = useRef<HTMLDivElement>(null);
  const [isNear, setNear] = useState(false);
  const [width, setWidth] = useState(0);
  const [shape, setShape] = useState(A4);
  const [hasFailed, setFailed] = useState(false);

  useEffect(() => {
    const element = sheet.current as HTMLElement;
    const nearness = { root: element.parentElement, rootMargin: '100%' };
    const observers = [
      new IntersectionObserver((seen) => setNear(seen.at(-1)?.isIntersecting ?? false), nearness),
      new ResizeObserver(() => setWidth(element.clientWidth)),
    ];
    for (const observer of observers) observer.observe(element);
    return () => {
      for (const observer of observers) observer.disconnect();
    };
  }, []);

  useEffect(() => {
    if (!isNear || width === 0) return;
    const element = sheet.current as HTMLElement;
    let isWanted = true;
    draw(pdf, number, width).then(
      ({ canvas, text }) => {
        if (!isWanted) return;
        setShape(canvas.width / canvas.height);
        element.replaceChildren(canvas, text);
      },
      () => isWanted && setFailed(true),
    );
    return () => {
      isWanted = false;
      element.replaceChildren();
    };
  }, [isNear, width]);

  if (hasFailed) return <Notice tone="warning">Page {number} cannot be shown. Download the file to see it.</Notice>;
  return <div ref={sheet} class="pdf-page" style={{ aspectRatio: `${shape}` }} />;
}

/** The picture of a page, and its text as an unseen layer for selecting and for screen readers. */
async function draw(pdf: PDFDocumentProxy, number: number, width: number) {
  const page = await pdf.getPage(number);
  const viewport = page.getViewport({ scale: width / page.getViewport({ scale: 1 }).width });
  const sharpness = Math.min(devicePixelRatio, Math.sqrt(MAX_PIXELS / (viewport.width * viewport.height)));
  const sharp = page.getViewport({ scale: viewport.scale * sharpness });
  const canvas = Object.assign(document.createElement('canvas'), { width: sharp.width, height: sharp.height });
  await page.render({ canvas, viewport: sharp }).promise;

  const text = Object.assign(document.createElement('div'), { className: 'pdf-text' });
  text.style.setProperty('--total-scale-factor', `${viewport.scale * viewport.userUnit}`);
  await new TextLayer({ textContentSource: page.streamTextContent(), container: text, viewport }).render();
  page.cleanup();
  return { canvas, text };
}
