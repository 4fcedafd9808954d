// Downlink scheduling for one TTI: retransmissions first, and then the grants that Python makes.
#pragma once

#include "episode.h"
#include "harq.h"

#include "ns3/ff-mac-sched-sap.h"
#include "ns3/lte-amc.h"

#include <bitset>
#include <map>

namespace eadra
{
class Downlink
{
  public:
    using Provider = ns3::FfMacSchedSapProvider;
    using Blocks = std::vector<ns3::BuildDataListElement_s>;

    explicit Downlink(const Episode& episode)
        : m_episode(episode),
          // The RBs in a group, by 3GPP TS 36.213, table 7.1.6.1-1.
          m_groupSize(1 + (episode.subchannels > 10) + (episode.subchannels > 26) +
                      (episode.subchannels > 63)),
          m_groups(episode.subchannels / m_groupSize)
    {
    }

    std::vector<uint16_t> rntis; // of the devices, once they have attached

    void NoteChannel(const Provider::SchedDlRlcBufferReqParameters& report)
    {
        m_ues[report.m_rnti].channel = report.m_logicalChannelIdentity;
    }

    void NoteCqis(const ns3::CqiListElement_s& report)
    {
        const auto& subbands = report.m_sbMeasResult.m_higherLayerSelected;
        for (size_t g = 0; report.m_cqiType == report.A30 && g < subbands.size(); g++)
        {
            m_ues[report.m_rnti].cqis.at(g) = subbands[g].m_sbCqi.at(0);
        }
    }

    void NoteFeedback(const ns3::DlInfoListElement_s& info)
    {
        bool decoded = info.m_harqStatus.at(0) == info.ACK;
        m_ues[info.m_rnti].harq.NoteFeedback(info.m_harqProcessId, decoded);
    }

    Blocks Schedule()
    {
        Blocks blocks;
        int slot = m_episode.SlotNow();
        if (slot < 0 || slot >= m_episode.slots)
        {
            return blocks;
        }
        Groups taken;
        std::vector<int> repeated(rntis.size()); // the first slot of that block, or -1
        for (size_t k = 0; k < rntis.size(); k++)
        {
            size_t n = (k + slot) % rntis.size(); // no device is always the last to get room
            const Ue& ue = m_ues[rntis[n]];
            repeated[n] = Retransmit(ue, taken, blocks) ? ue.harq.FirstSlot(blocks.back()) : -1;
        }
        Message state{double(taken.to_ulong())};
        for (size_t n = 0; n < rntis.size(); n++)
        {
            const Ue& ue = m_ues[rntis[n]];
            state.push_back(repeated[n]);
            state.push_back(ue.harq.Free(slot) >= 0);
            state.push_back(ue.harq.CountFailed());
            state.insert(state.end(), ue.cqis.begin(), ue.cqis.begin() + m_groups);
        }
        Send(state);
        Flush();
        Message grants = Receive(); // rows of device, groups as bits, CQI
        for (size_t i = 0; i < grants.size(); i += 3)
        {
            blocks.push_back(NewBlock(rntis.at(grants[i]), Groups(grants[i + 1]), grants[i + 2]));
        }
        for (const auto& block : blocks)
        {
            m_ues[block.m_rnti].harq.NoteSent(block, slot);
        }
        return blocks;
    }

  private:
    using Groups = std::bitset<32>;

    struct Ue
    {
        uint8_t channel = 0;
        std::array<uint8_t, 32> cqis{};
        Harq harq;
    };

    int Bytes(int mcs, int groups) const
    {
        return m_amc->GetDlTbSizeFromMcs(mcs, groups * m_groupSize) / 8;
    }

    // On the groups that it had, where those are free, and else on the next free ones.
    bool Retransmit(const Ue& ue, Groups& taken, Blocks& blocks) const
    {
        const auto* failed = ue.harq.Failed();
        Groups before(failed ? failed->m_dci.m_rbBitmap : 0);
        if (!failed || before.count() + taken.count() > size_t(m_groups))
        {
            return false;
        }
        Groups groups = before & ~taken;
        for (int g = 0; groups.count() < before.count(); g++)
        {
            groups[g] = !taken[g];
        }
        taken |= groups;
        auto& dci = blocks.emplace_back(*failed).m_dci;
        dci.m_rbBitmap = groups.to_ulong();
        dci.m_ndi[0] = 0;
        dci.m_rv[0]++;
        return true;
    }

    ns3::BuildDataListElement_s NewBlock(uint16_t rnti, Groups groups, int cqi)
    {
        Ue& ue = m_ues[rnti];
        uint8_t mcs = m_amc->GetMcsFromCqi(cqi);
        uint16_t bytes = Bytes(mcs, groups.count());

        ns3::BuildDataListElement_s block;
        block.m_rnti = block.m_dci.m_rnti = rnti;
        block.m_rlcPduList = {{ns3::RlcPduListElement_s{ue.channel, bytes}}};
        auto& dci = block.m_dci;
        dci.m_resAlloc = 0; // the bitmap names groups
        dci.m_rbBitmap = groups.to_ulong();
        dci.m_tbsSize = {bytes};
        dci.m_mcs = {mcs};
        dci.m_ndi = {1};
        dci.m_rv = {0};
        dci.m_tpc = 1; // leaves the uplink's power as it is
        dci.m_harqProcess = ue.harq.Free(m_episode.SlotNow());
        return block;
    }

    const Episode& m_episode;
    const int m_groupSize, m_groups;
    ns3::Ptr<ns3::LteAmc> m_amc = ns3::CreateObject<ns3::LteAmc>();
    std::map<uint16_t, Ue> m_ues;
};
} // namespace eadra
