/* The scenario comes from the environment (see run.py), so that one compiled verifier serves every search. */

c_decl {
  static const char *removed_step;

  static const char *setting(const char *name) {
    const char *text = getenv(name);
    if (text == NULL) {
      fprintf(stderr, "%s is not set: start the verifier through run.py\n", name);
      exit(2);
    }
    return text;
  }

  static void read_bytes(const char *name, unsigned char *bytes, size_t room) {
    if (strlen(setting(name)) >= room) {
      fprintf(stderr, "%s is too long\n", name);
      exit(2);
    }
    strcpy((char *)bytes, setting(name));
  }

  static int is_removed(const char *step) { return *removed_step != 0 && strcmp(removed_step, step) == 0; }
}

/* `removed` is true only in the search that leaves this step out. That search must find an error. */
#define removed(step) c_expr { (is_removed)(#step) }
#define kept(step) c_expr { !(is_removed)(#step) }

/* Reports a rare branch, so that the runner can fail a scenario that never came to the one it is for. */
#define reached(branch) c_code { static int told; if (!told) { told = 1; puts("reached " #branch); } }

hidden byte tables, slots, hands, first_d_max, home_slots;
hidden byte max_swaps, max_claims; /* These bound each thread, and so keep the search finite. */
hidden byte live_keys, stashed_keys, closed_tables;
hidden byte epoch_varies, has_scan, quick_evicts;
hidden byte script[64]; /* Each call is three characters: name, key and value. A '|' ends a thread. */

inline read_scenario() {
  c_code {
    removed_step = setting("REMOVED");
    read_bytes("SCRIPT", script, sizeof script);
    tables = atoi(setting("TABLES"));
    slots = atoi(setting("SLOTS"));
    hands = atoi(setting("HANDS"));
    first_d_max = atoi(setting("D_MAX"));
    max_swaps = atoi(setting("SWAPS"));
    max_claims = atoi(setting("CLAIMS"));
    live_keys = atoi(setting("LIVE"));
    stashed_keys = atoi(setting("STASHED"));
    closed_tables = atoi(setting("CLOSED"));
    epoch_varies = atoi(setting("EPOCH_VARIES"));
    has_scan = atoi(setting("HAS_SCAN"));
    quick_evicts = atoi(setting("QUICK_EVICTS"));
    home_slots = atoi(setting("HOME"));
  }
}
