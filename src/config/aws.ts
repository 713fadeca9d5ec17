import { badSetting, type Env, text } from './env.js';

export interface AwsCredentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken: string | undefined;
}

/** Undefined leaves it to the SDK's own chain: profiles, web identity, the instance's role. */
export function awsCredentials(env: Env): AwsCredentials | undefined {
  const accessKeyId = text(env, 'AWS_ACCESS_KEY_ID');
  const secretAccessKey = text(env, 'AWS_SECRET_ACCESS_KEY');
  if (accessKeyId && secretAccessKey) {
    return { accessKeyId, secretAccessKey, sessionToken: text(env, 'AWS_SESSION_TOKEN') };
  }
  if (accessKeyId || secretAccessKey) {
    throw badSetting('AWS_ACCESS_KEY_ID', 'and AWS_SECRET_ACCESS_KEY go together. Set both or neither.');
  }
  return undefined;
}
