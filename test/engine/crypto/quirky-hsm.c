/* A PKCS#11 library that passes everything on to SoftHSM, but has the quirk that HSM_QUIRK names. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Places in CK_FUNCTION_LIST, whose first is the version. */
enum { ENCRYPT_INIT = 30, DECRYPT_INIT = 34, LENGTH = 69 };
enum { CKM_AES_GCM = 0x1087, CKR_FUNCTION_FAILED = 6 };

typedef struct { unsigned long type; unsigned char **parameter; unsigned long length; } Mechanism;
typedef unsigned long (*Init)(unsigned long, Mechanism *, unsigned long);
static void **real, *own[LENGTH];

static int has(const char *quirk) { return strcmp(getenv("HSM_QUIRK"), quirk) == 0; }

static unsigned long encrypt_init(unsigned long session, Mechanism *mechanism, unsigned long key) {
  static unsigned char iv[] = "chosen by me";
  if (has("own IV") && mechanism->type == CKM_AES_GCM) *mechanism->parameter = iv;
  return ((Init)real[ENCRYPT_INIT])(session, mechanism, key);
}

static unsigned long decrypt_init(unsigned long session, Mechanism *mechanism, unsigned long key) {
  static int calls;
  if (has("never decrypts") || (has("decrypts once") && calls++ > 0)) return CKR_FUNCTION_FAILED;
  if (has("slow")) usleep(120000);
  return ((Init)real[DECRYPT_INIT])(session, mechanism, key);
}

unsigned long C_GetFunctionList(void ***list) {
  void *softhsm = dlopen(SOFTHSM, RTLD_NOW);
  ((unsigned long (*)(void ***))dlsym(softhsm, "C_GetFunctionList"))(&real);
  memcpy(own, real, sizeof own);
  own[ENCRYPT_INIT] = encrypt_init;
  own[DECRYPT_INIT] = decrypt_init;
  *list = own;
  return 0;
}
