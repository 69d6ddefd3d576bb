// Compiles the general paths for the two layouts that users can choose.

#include <bubble/layout.hpp>

#include "table/key_scan.hpp"
#include "table/single_key_calls.hpp"
#include "table/whole_table_calls.hpp"

namespace bubble::detail {

template class word_table<cache_line_buckets>;
template class word_table<single_slot_buckets>;
template class key_scan<cache_line_buckets>;
template class key_scan<single_slot_buckets>;

}  // namespace bubble::detail
