import type { Actor } from '../../audit/entry.js';
import { decryptBox, encryptBox } from '../../crypto/box.js';
import { VaultError } from '../../errors.js';
import type { Logger } from '../../telemetry/logger.js';
import { lockUser } from '../accounts/user-rows.js';
import type { AccessContext } from '../context.js';
import type { Principals } from '../credentials/principals.js';
import { openSession } from '../credentials/sessions.js';
import { USERS } from '../tables.js';
import type { Attempt, CodeFlow } from './code-flow.js';
import { signInFromOutside } from './single-sign-on.js';
import { RefusalLog, TokenRefusal } from './token-refusal.js';

/** How long a person may take at the identity provider. */
export const ATTEMPT_SECONDS = 15 * 60;

type Context = AccessContext & { principals: Principals };

/**
 * Turns a sign-in at the identity provider into a session. Between its two steps the browser keeps the attempt as an
 * encrypted ticket, so any node can finish it, and a stranger who begins many fills no table.
 */
export class BrowserSignOn {
  private readonly refusals: RefusalLog;

  constructor(
    private readonly flow: CodeFlow,
    private readonly ticketKey: Buffer,
    private readonly sessionSeconds: number,
    logger: Logger,
  ) {
    this.refusals = new RefusalLog(logger);
  }

  async begin(redirectUri: string): Promise<{ url: string; ticket: string }> {
    const { url, attempt } = await this.flow.begin(redirectUri);
    const content = JSON.stringify({ attempt, expiresAt: Date.now() + ATTEMPT_SECONDS * 1000 });
    return { url, ticket: encryptBox(this.ticketKey, 'attempt', Buffer.from(content)).toString('base64url') };
  }

  async finish(vault: Context, actor: Actor, ticket: string | undefined, answer: URLSearchParams) {
    const attempt = this.attemptIn(ticket);
    if (!attempt || attempt.state !== answer.get('state')) {
      throw new VaultError('invalid_credentials', 'This sign-in took too long, or was not begun here. Start again.');
    }
    try {
      const principal = await signInFromOutside(vault, actor, await this.flow.finish(attempt, answer));
      if (!principal) throw disabled();
      return await this.open(vault, actor, principal.userId);
    } catch (error) {
      if (!(error instanceof TokenRefusal)) throw error;
      this.refusals.note(error, actor.requestId);
      if (error.code !== 'unauthenticated') throw error;
      const advice = "Start again. If it keeps failing, an admin finds the reason in the server's log.";
      throw new VaultError('invalid_credentials', `The identity provider's answer was not accepted. ${advice}`);
    }
  }

  private attemptIn(ticket = ''): Attempt | undefined {
    try {
      const content = decryptBox(this.ticketKey, 'attempt', Buffer.from(ticket, 'base64url'));
      const { attempt, expiresAt } = JSON.parse(content.toString());
      return expiresAt > Date.now() ? attempt : undefined;
    } catch {
      return undefined;
    }
  }

  private open(vault: Context, actor: Actor, userId: string) {
    return vault.audit.transaction(actor, async (change) => {
      const user = await lockUser(change, userId);
      vault.seals.assertIntact(USERS, user);
      if (user.disabled) throw disabled();
      return openSession(vault, change, user, this.sessionSeconds, { singleSignOn: true });
    });
  }
}

function disabled(): VaultError {
  return new VaultError('forbidden', 'Your account in this vault is disabled.');
}
