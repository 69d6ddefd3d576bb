/* A migration starts when a table is closed, as in src/table/growth.cpp. The model leaves out the reasons to grow. */

/* Closes the first open table. */
inline start_migration() {
  load(t, root);
  do
  :: t + 1 < tables ->
     give_way();
     if :: is_closed(epoch) -> t++ :: else -> epoch = epoch | CLOSED; break fi
  :: else -> break
  od;
  skip
}
