import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';

const FLAGS = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];

/** Setting the variable makes a missing browser a failure instead of a skip. */
export const chromiumPath = process.env.CRYPTGUARD_TEST_CHROMIUM ?? ['/usr/bin/chromium'].find(existsSync);

export function launchBrowser() {
  return chromium.launch({ executablePath: chromiumPath, args: FLAGS });
}
