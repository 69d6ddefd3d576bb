// The default layout, as src/table/word_table.cpp instantiates it.

#include <bubble/layout.hpp>

#include "subject_of.hpp"

std::unique_ptr<check::subject> check::make_real_subject(const scenario& plan) {
  return std::make_unique<subject_of<u64, u64, bubble::cache_line_buckets>>(plan);
}
