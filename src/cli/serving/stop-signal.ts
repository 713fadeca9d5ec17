/** The handlers stay, because npm passes on a signal that the terminal has already sent. */
export function stopSignal(): Promise<unknown> {
  return new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
}
