/* A user's insert may place its claim before it has probed, as in src/table/quick_insert.hpp. The source then probes
 * and commits as the general insert does when the key's hand is free and there is no rival, so the model leaves those
 * steps to insert_into. It also keeps the claim where the source would withdraw it and start afresh. */

inline quick_claim(k) {
  load_if_varies(epoch_varies, seen_epoch, epoch);
  if
  :: seen_epoch == 2 && claims < max_claims ->
     try_claim(NEW_CLAIM, k, quick_evicts);
     if :: victim_hand != NONE -> reached(quick_eviction) :: else fi;
     chosen = own; claims = claims + (own != 0); no_room = false
  :: seen_epoch = 0
  fi
}
