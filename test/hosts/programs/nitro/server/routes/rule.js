export default defineEventHandler(answer);
