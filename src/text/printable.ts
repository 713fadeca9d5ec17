/** Other people's text must not steer a terminal, or reorder what stands beside it. */
export function printable(text: unknown): string {
  return String(text ?? '-').replace(/[\p{Cc}\p{Bidi_Control}]/gu, '\ufffd');
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? noun : plural}`;
}
