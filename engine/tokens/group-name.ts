import { z } from "#zod";

/** The name of a token group or a service id. It goes into paths and comma lists as it is. */
export const groupNameField = z
  .string()
  .trim()
  .regex(/^[^\p{C},/]{1,255}$/u, "must have 1 to 255 characters, and no comma, slash or control character");
