// One UE's downlink HARQ processes. The stock scheduler keeps its own private.
#pragma once

#include "ns3/ff-mac-common.h"

#include <algorithm>
#include <array>

namespace eadra
{
class Harq
{
  public:
    // The number of a process that can take a new block, or -1.
    int Free(int slot) const
    {
        for (size_t id = 0; id < m_processes.size(); id++)
        {
            const Process& process = m_processes[id];
            // A UE that misses the control message never answers.
            bool timedOut = process.state == SENT && slot - process.slot > TIMEOUT_SLOTS;
            if (process.state == IDLE || timedOut)
            {
                return id;
            }
        }
        return -1;
    }

    void NoteSent(const ns3::BuildDataListElement_s& block, int slot)
    {
        Process& process = m_processes.at(block.m_dci.m_harqProcess);
        process = {SENT, slot, block.m_dci.m_rv[0] ? process.firstSlot : slot, block};
    }

    // In which the block was first sent.
    int FirstSlot(const ns3::BuildDataListElement_s& block) const
    {
        return m_processes.at(block.m_dci.m_harqProcess).firstSlot;
    }

    void NoteFeedback(int id, bool decoded)
    {
        Process& process = m_processes.at(id);
        if (process.state == SENT)
        {
            bool isOver = decoded || process.block.m_dci.m_rv[0] == MAX_RETRANSMISSIONS;
            process.state = isOver ? IDLE : FAILED;
        }
    }

    // The block that has waited longest to be sent again, or null.
    const ns3::BuildDataListElement_s* Failed() const
    {
        const Process* oldest = nullptr;
        for (const Process& process : m_processes)
        {
            if (process.state == FAILED && (!oldest || process.slot < oldest->slot))
            {
                oldest = &process;
            }
        }
        return oldest ? &oldest->block : nullptr;
    }

    int CountFailed() const
    {
        return std::count_if(m_processes.begin(), m_processes.end(), [](const Process& process) {
            return process.state == FAILED;
        });
    }

  private:
    static constexpr int TIMEOUT_SLOTS = 11, MAX_RETRANSMISSIONS = 3;

    enum State
    {
        IDLE,
        SENT,
        FAILED
    };

    struct Process
    {
        State state = IDLE;
        int slot = 0, firstSlot = 0;
        ns3::BuildDataListElement_s block;
    };

    std::array<Process, 8> m_processes;
};
} // namespace eadra
