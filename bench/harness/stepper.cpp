#include "harness/stepper.hpp"

#include <Zydis/Zydis.h>
#include <pthread.h>
#include <ucontext.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <span>
#include <stdexcept>
#include <utility>

namespace bench {
namespace {

constexpr greg_t trap_flag = 0x100;
constexpr std::uint64_t line_size = 64;

/// What the signal handler works on. It may interrupt malloc, so it must not allocate.
struct recording {
  std::atomic<bool> wanted = false;
  ZydisDecoder decoder{};
  std::uint64_t stack_first = 0;
  std::uint64_t stack_size = 0;
  bool complete = true;
  steps seen;
};

recording* current = nullptr;  // for the signal handler

std::uint64_t register_value(const mcontext_t& cpu, ZydisRegister name) {
  static constexpr std::array in_encoding_order{REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
                                                REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};
  if (name == ZYDIS_REGISTER_NONE) {
    return 0;
  }
  const int index =
      name == ZYDIS_REGISTER_RIP ? REG_RIP : in_encoding_order[static_cast<std::size_t>(ZydisRegisterGetId(name)) % 16];
  return static_cast<std::uint64_t>(cpu.gregs[index]);
}

void note_write(const mcontext_t& cpu, const ZydisDecodedInstruction& instruction,
                const ZydisDecodedOperandMem& memory) {
  const std::uint64_t address =
      register_value(cpu, memory.base) + (memory.base == ZYDIS_REGISTER_RIP ? instruction.length : 0U) +
      register_value(cpu, memory.index) * memory.scale + static_cast<std::uint64_t>(memory.disp.value);
  const bool thread_local_data = memory.segment == ZYDIS_REGISTER_FS;
  std::vector<std::uint64_t>& lines = current->seen.lines;
  if (thread_local_data || address - current->stack_first < current->stack_size ||
      std::ranges::find(lines, address / line_size) != lines.end()) {
    return;
  }
  if (lines.size() == lines.capacity()) {
    current->complete = false;
    return;
  }
  lines.push_back(address / line_size);
}

/// Looks at the instruction that is about to run.
void on_trap(int /*signal*/, siginfo_t* /*info*/, void* context) {
  mcontext_t& cpu = static_cast<ucontext_t*>(context)->uc_mcontext;
  if (!current->wanted.load(std::memory_order_relaxed)) {
    cpu.gregs[REG_EFL] &= ~trap_flag;
    return;
  }
  cpu.gregs[REG_EFL] |= trap_flag;

  ZydisDecodedInstruction instruction;
  std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> operands{};
  const auto* code = reinterpret_cast<const void*>(cpu.gregs[REG_RIP]);
  if (!ZYAN_SUCCESS(ZydisDecoderDecodeFull(&current->decoder, code, ZYDIS_MAX_INSTRUCTION_LENGTH, &instruction,
                                           operands.data()))) {
    current->complete = false;
    return;
  }
  bool locked = (instruction.attributes & ZYDIS_ATTRIB_HAS_LOCK) != 0 || instruction.mnemonic == ZYDIS_MNEMONIC_MFENCE;
  for (const ZydisDecodedOperand& operand : std::span(operands).first(instruction.operand_count)) {
    if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY && (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0) {
      locked = locked || instruction.mnemonic == ZYDIS_MNEMONIC_XCHG;
      note_write(cpu, instruction, operand.mem);
    }
  }
  current->seen.locked += locked ? 1 : 0;
}

void find_stack(recording& record) {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) {
    throw std::runtime_error("cannot find the thread's stack");
  }
  void* first = nullptr;
  pthread_attr_getstack(&attributes, &first, &record.stack_size);
  pthread_attr_destroy(&attributes);
  record.stack_first = reinterpret_cast<std::uint64_t>(first);
}

}  // namespace

steps step_through(const std::function<void()>& code) {
  recording record;
  ZydisDecoderInit(&record.decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
  find_stack(record);
  record.seen.lines.reserve(1U << 16);
  struct sigaction action{};
  action.sa_sigaction = on_trap;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGTRAP, &action, nullptr);

  current = &record;
  record.wanted.store(true, std::memory_order_relaxed);
  asm volatile("int3" ::: "memory");
  [&]() noexcept { code(); }();  // unwinding would free the record with the flag still set
  record.wanted.store(false, std::memory_order_relaxed);
  asm volatile("nop" ::: "memory");
  current = nullptr;

  if (!record.complete) {
    throw std::runtime_error("an instruction was not decoded, or a call wrote too many lines");
  }
  return std::move(record.seen);
}

}  // namespace bench
