import { badSetting } from '../../config/env.js';
import { systemCode } from '../../errors.js';

/** Turns the failed import of an SDK that is not installed by default into the command that installs it. */
export async function optionalPeer<T>(loading: Promise<T>, setting: string, packages: string): Promise<T> {
  try {
    return await loading;
  } catch (error) {
    if (systemCode(error) !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw badSetting(setting, `needs an SDK that is not installed. Run \`npm install ${packages}\`.`);
  }
}
