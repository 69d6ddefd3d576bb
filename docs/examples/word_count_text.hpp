// For word_count.cpp: reads text files as UTF-8, and splits UTF-8 into words.
#pragma once

#include <iconv.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <clocale>
#include <concepts>
#include <cstdio>
#include <cwchar>
#include <cwctype>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

namespace text {

// Makes the words the same whatever the user's locale. Call it before any thread starts.
inline void use_utf8() {
  if (std::setlocale(LC_CTYPE, "C.UTF-8") == nullptr) throw std::runtime_error("the locale C.UTF-8 is not installed");
}

// The name "-" stands for standard input.
inline std::string read_bytes(const std::string& name) {
  const auto close = [](std::FILE* opened) { std::fclose(opened); };
  const std::unique_ptr<std::FILE, decltype(close)> opened(name == "-" ? nullptr : std::fopen(name.c_str(), "rb"));
  std::FILE* file = name == "-" ? stdin : opened.get();
  if (file == nullptr) throw std::system_error(errno, std::generic_category(), "cannot read " + name);
  std::string bytes;
  std::array<char, 1 << 16> block{};
  while (const std::size_t got = std::fread(block.data(), 1, block.size(), file)) bytes.append(block.data(), got);
  if (std::ferror(file) != 0) throw std::system_error(errno, std::generic_category(), "cannot read " + name);
  return bytes;
}

// In UTF-16 of an alphabet, most characters have the same small high byte, which in other text would be a control code.
// Returns the byte order that this shows, or null.
inline const char* order_of_utf16(std::string_view bytes) {
  std::array<std::size_t, 2> controls{};
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    const auto byte = static_cast<unsigned char>(bytes[at]);
    controls[at % 2] += byte < 0x20 && byte != '\n' && byte != '\r' && byte != '\t' ? 1U : 0U;
  }
  const std::size_t most = std::max(controls[0], controls[1]);
  if (bytes.size() % 2 != 0 || 4 * most <= bytes.size() || most <= 2 * std::min(controls[0], controls[1]))
    return nullptr;
  return most == controls[0] ? "UTF-16BE" : "UTF-16LE";
}

// A byte-order mark overrules the user's choice, which may be meant for other files.
inline std::string encoding_of(const std::string& name, std::string_view bytes, const std::string& unmarked) {
  using namespace std::string_view_literals;
  static constexpr std::array marks{std::pair{"\xFF\xFE\0\0"sv, "UTF-32LE"}, std::pair{"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                    std::pair{"\xFF\xFE"sv, "UTF-16LE"}, std::pair{"\xFE\xFF"sv, "UTF-16BE"},
                                    std::pair{"\xEF\xBB\xBF"sv, "UTF-8"}};
  for (const auto& [mark, encoding] : marks) {
    if (bytes.starts_with(mark)) return encoding;
  }
  const char* const order = order_of_utf16(bytes);
  // iconv would take this name for the machine's own byte order.
  const bool open_order = strcasecmp(unmarked.c_str(), "UTF-16") == 0 || strcasecmp(unmarked.c_str(), "UTF16") == 0;
  if (order != nullptr && strcasecmp(unmarked.c_str(), "UTF-8") == 0) {
    throw std::runtime_error(
        name + ":1: not UTF-8 text; it looks like UTF-16 with no byte-order mark, so try --encoding " + order);
  }
  if (open_order && order == nullptr && !bytes.empty()) {
    throw std::runtime_error(name + ": no byte-order mark; name the order, as --encoding UTF-16LE or UTF-16BE");
  }
  return open_order && order != nullptr ? order : unmarked;
}

// Refuses what it would have to guess: bytes that are invalid in the encoding, and NULs, which mean a binary file or
// unmarked UTF-16.
inline std::string read_utf8(const std::string& name, const std::string& unmarked_encoding) {
  std::string bytes = read_bytes(name);
  const std::string encoding = encoding_of(name, bytes, unmarked_encoding);
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (converter == reinterpret_cast<iconv_t>(-1)) {
    throw std::runtime_error("unknown encoding '" + encoding + "'; `iconv --list` names the known ones");
  }
  const std::unique_ptr<void, int (*)(iconv_t)> closer(converter, iconv_close);

  std::string utf8;
  utf8.reserve(bytes.size());
  std::array<char, 1 << 16> block{};
  char* in = bytes.data();
  std::size_t unread = bytes.size();
  for (bool valid = true; valid && unread > 0;) {
    char* out = block.data();
    std::size_t room = block.size();
    valid = iconv(converter, &in, &unread, &out, &room) != static_cast<std::size_t>(-1) || errno == E2BIG;
    utf8.append(block.data(), out);
  }

  const std::string_view good = std::string_view(utf8).substr(0, utf8.find('\0'));
  if (unread > 0 || good.size() < utf8.size()) {
    const auto line = std::count(good.begin(), good.end(), '\n') + 1;
    throw std::runtime_error(name + ":" + std::to_string(line) + ": not " + encoding +
                             " text; if it is text, name its encoding, as in --encoding CP1252 or --encoding UTF-16LE");
  }
  return utf8;
}

// Takes the first character off `utf8`, and appends it to `word` in lower case if it is a letter, or an accent on one.
inline bool take_letter(std::string_view& utf8, std::string& word) {
  if (const auto byte = static_cast<unsigned char>(utf8.front()); byte < 0x80) {
    utf8.remove_prefix(1);
    const auto lower = static_cast<char>(byte | 0x20);
    if (lower < 'a' || lower > 'z') return false;
    word += lower;
    return true;
  }
  std::mbstate_t state{};
  wchar_t wide = 0;
  const std::size_t length = std::mbrtowc(&wide, utf8.data(), utf8.size(), &state);
  utf8.remove_prefix(length <= utf8.size() ? length : 1);
  static const std::wctype_t combining = std::wctype("combining");
  const auto character = std::char_traits<wchar_t>::to_int_type(wide);
  if (std::iswalpha(character) == 0 && (word.empty() || std::iswctype(character, combining) == 0)) return false;
  std::array<char, MB_LEN_MAX> lower{};
  word.append(lower.data(), std::wcrtomb(lower.data(), static_cast<wchar_t>(std::towlower(character)), &state));
  return true;
}

// A word is a run of letters, in lower case.
template <std::invocable<const std::string&> F>
void for_each_word(std::string_view utf8, F f) {
  std::string word;
  while (!utf8.empty()) {
    while (!utf8.empty() && take_letter(utf8, word)) {
    }
    if (!word.empty()) f(word);
    word.clear();
  }
}

}  // namespace text
