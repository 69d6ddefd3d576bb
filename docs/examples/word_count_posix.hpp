// For word_count_text.hpp: arguments, files, encodings and letters on a POSIX system.
#pragma once

#include <iconv.h>

#include <array>
#include <cerrno>
#include <climits>
#include <clocale>
#include <cstdio>
#include <cwchar>
#include <cwctype>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace text {

// Makes the words the same whatever the user's locale. Call it before any thread starts.
inline void use_utf8() {
  // Older versions of macOS have only the second.
  if (std::setlocale(LC_CTYPE, "C.UTF-8") == nullptr && std::setlocale(LC_CTYPE, "en_US.UTF-8") == nullptr) {
    throw std::runtime_error("the locale C.UTF-8 is not installed");
  }
}

inline std::vector<std::string> arguments_of(int argc, char** argv) { return {argv, argv + argc}; }

// Sets errno if it returns null.
inline std::FILE* open_to_read(const std::string& name) { return std::fopen(name.c_str(), "rb"); }

enum class conversion { complete, invalid, unknown_encoding };
inline constexpr const char* known_encodings = "`iconv --list` names the known ones";

// Stops at the first bytes that are invalid in the encoding.
inline conversion append_as_utf8(std::string_view bytes, const std::string& encoding, std::string& utf8) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (converter == reinterpret_cast<iconv_t>(-1)) return conversion::unknown_encoding;
  const std::unique_ptr<std::remove_pointer_t<iconv_t>, int (*)(iconv_t)> closer(converter, iconv_close);

  std::array<char, 1 << 16> block{};
  char* in = const_cast<char*>(bytes.data());  // iconv only reads it
  std::size_t unread = bytes.size();
  for (bool valid = true; valid && unread > 0;) {
    char* out = block.data();
    std::size_t room = block.size();
    valid = iconv(converter, &in, &unread, &out, &room) != static_cast<std::size_t>(-1) || errno == E2BIG;
    utf8.append(block.data(), out);
  }
  return unread == 0 ? conversion::complete : conversion::invalid;
}

// Only glibc has a class for these. Elsewhere the accents of the Latin, Greek and Cyrillic alphabets must do.
inline bool is_accent(std::wint_t character) {
  static const std::wctype_t combining = std::wctype("combining");
  return combining != 0 ? std::iswctype(character, combining) != 0 : character >= 0x300 && character <= 0x36F;
}

inline bool take_letter_beyond_ascii(std::string_view& utf8, std::string& word) {
  std::mbstate_t state{};
  wchar_t wide = 0;
  const std::size_t length = std::mbrtowc(&wide, utf8.data(), utf8.size(), &state);
  utf8.remove_prefix(length <= utf8.size() ? length : 1);
  const auto character = std::char_traits<wchar_t>::to_int_type(wide);
  if (std::iswalpha(character) == 0 && (word.empty() || !is_accent(character))) return false;
  std::array<char, MB_LEN_MAX> lower{};
  word.append(lower.data(), std::wcrtomb(lower.data(), static_cast<wchar_t>(std::towlower(character)), &state));
  return true;
}

}  // namespace text
