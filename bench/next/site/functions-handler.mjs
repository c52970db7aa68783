import { handlers } from './contenders.mjs';

export default handlers.functions;
