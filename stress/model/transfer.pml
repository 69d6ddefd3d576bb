/* A transfer moves one frozen key to the next table, as in src/table/transfer.hpp. */

#define moved_source (source_word - FROZEN + MOVED)

/* Moves the frozen word `found`, which is in cell `at` of table t, to a later table. */
inline transfer(k) {
  source = t * CELLS + at; source_word = found; source_value = found_value;
  forget_result();
  if :: removed(insert_before_moved) -> store(cells[source], moved_source) :: else fi;
  t++;
  insert_along_chain(k, source_value);
  if :: !gave_up && kept(mark_moved) -> store(cells[source], moved_source) :: else fi;
  t = source / CELLS; source = 0; source_word = 0; source_value = 0
}
