export type {
  CacheDefinition,
  Lifetimes,
  ListenerDefinition,
  ListenerRegistration,
  ManagerConfig,
} from '../manager/definitions/types.js';
export {
  ConfigError,
  ConfigFileError,
  ConfigLimitError,
  type ConfigProblem,
  ConfigSettingError,
  ConfigSubstitutionError,
  ConfigSyntaxError,
} from './errors.js';
export {
  type LoadConfigOptions,
  loadConfig,
  type ParseConfigOptions,
  parseConfig,
} from './load.js';
