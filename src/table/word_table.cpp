#include <bubble/layout.hpp>

#include "table/key_scan.hpp"
#include "table/word_table_keys.hpp"
#include "table/word_table_whole.hpp"

namespace bubble::detail {

template class word_table<cache_line_buckets>;
template class word_table<single_slot_buckets>;
template class key_scan<cache_line_buckets>;
template class key_scan<single_slot_buckets>;

}  // namespace bubble::detail
