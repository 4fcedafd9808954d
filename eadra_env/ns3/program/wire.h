// Messages to and from Python, over standard input and output: a count, and that many doubles.
#pragma once

#include <cstdint>
#include <cstdio>
#include <poll.h>
#include <thread>
#include <unistd.h>
#include <vector>

namespace eadra
{
using Message = std::vector<double>;

inline Message
Receive()
{
    uint64_t count = 0;
    if (std::fread(&count, sizeof count, 1, stdin) != 1)
    {
        _exit(0); // Python has closed the pipe
    }
    Message message(count);
    if (std::fread(message.data(), sizeof(double), count, stdin) != count)
    {
        _exit(0);
    }
    return message;
}

// Python gets the message at the next Flush.
inline void
Send(const Message& message)
{
    uint64_t count = message.size();
    std::fwrite(&count, sizeof count, 1, stdout);
    std::fwrite(message.data(), sizeof(double), count, stdout);
}

inline void
Flush()
{
    if (std::fflush(stdout) != 0)
    {
        _exit(0);
    }
}

// End when Python does, however it ends, and even if the simulation is stuck.
inline void
EndWithParent()
{
    std::thread([] {
        pollfd input{STDIN_FILENO, 0, 0};
        while (poll(&input, 1, -1) < 1)
        {
        }
        _exit(0);
    }).detach();
}
} // namespace eadra
