import { badSetting, type Env, httpUrl, integer, isSecureUrl, textOrFile } from './env.js';

/** A threshold of 0 turns the rule off. */
export interface RuleSettings {
  threshold: number;
  windowMs: number;
}

export interface AlertSettings {
  failures: RuleSettings;
  downloads: RuleSettings;
  downloadBytes: RuleSettings;
  webhook: WebhookSettings | undefined;
}

export interface WebhookSettings {
  url: string;
  /** All of them sign, so that the receiver can change over at its own pace. */
  secrets: Buffer[];
  checkpointIntervalMs: number;
}

const DAY_SECONDS = 86_400;

export function alertSettings(env: Env): AlertSettings {
  const downloadWindowMs = integer(env, 'CRYPTGUARD_ALERT_DOWNLOAD_WINDOW_SECONDS', 3600, 1, 30 * DAY_SECONDS) * 1000;
  return {
    failures: {
      threshold: integer(env, 'CRYPTGUARD_ALERT_FAILURES', 10),
      windowMs: integer(env, 'CRYPTGUARD_ALERT_FAILURE_WINDOW_SECONDS', 300, 1, 30 * DAY_SECONDS) * 1000,
    },
    downloads: { threshold: integer(env, 'CRYPTGUARD_ALERT_DOWNLOADS', 500), windowMs: downloadWindowMs },
    downloadBytes: {
      threshold: integer(env, 'CRYPTGUARD_ALERT_DOWNLOAD_BYTES', 100 * 2 ** 30),
      windowMs: downloadWindowMs,
    },
    webhook: webhook(env),
  };
}

function webhook(env: Env): WebhookSettings | undefined {
  const url = httpUrl(env, 'CRYPTGUARD_WEBHOOK_URL');
  if (url === undefined) return undefined;
  if (!isSecureUrl(url) || new URL(url).username) {
    throw badSetting('CRYPTGUARD_WEBHOOK_URL', 'must start with https:// and hold no user name or password.');
  }
  const encoded = textOrFile(env, 'CRYPTGUARD_WEBHOOK_SECRET') ?? '';
  // A line break alone separates nothing: it may be that of one long secret, wrapped by openssl.
  const secrets = encoded.split(/\s*,\s*|\s+(?=whsec_)/).map(decodeSecret);
  const checkpointIntervalMs = integer(env, 'CRYPTGUARD_WEBHOOK_CHECKPOINT_SECONDS', 60, 1, 30 * DAY_SECONDS) * 1000;
  return { url, secrets, checkpointIntervalMs };
}

function decodeSecret(encoded: string): Buffer {
  const [, base64 = ''] = /^(?:whsec_)?([A-Za-z0-9+/]+={0,2})$/.exec(encoded) ?? [];
  const secret = Buffer.from(base64, 'base64');
  if (secret.length < 24) {
    const fix = 'Make one with `echo whsec_$(openssl rand -base64 32)`, and put commas between several.';
    throw badSetting('CRYPTGUARD_WEBHOOK_SECRET', `must be at least 24 bytes in base64. ${fix}`);
  }
  return secret;
}
