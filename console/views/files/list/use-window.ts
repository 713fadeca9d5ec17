import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

/** As `.entries tbody tr` has it. */
export const ROW_REM = 2.875;
const SPARE_ROWS = 8;

/** Which rows of a long list are on or near the screen. Only those are drawn. */
export function useWindow(scroller: RefObject<HTMLElement | null>): { first: number; end: number } {
  const [first, setFirst] = useState(0);
  const [end, setEnd] = useState(0);

  useLayoutEffect(() => {
    const element = scroller.current as HTMLElement;
    const measure = () => {
      const rowHeight = ROW_REM * Number.parseFloat(getComputedStyle(document.documentElement).fontSize);
      setFirst(Math.max(0, Math.floor(element.scrollTop / rowHeight) - SPARE_ROWS));
      setEnd(Math.ceil((element.scrollTop + element.clientHeight) / rowHeight) + SPARE_ROWS);
    };
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    element.addEventListener('scroll', measure, { passive: true });
    measure();
    return () => observer.disconnect();
  }, []);

  return { first, end };
}
