// The frames as UDP packets, and what the UEs are seen to receive. All schedulers are scored by it.
#pragma once

#include "episode.h"

#include "ns3/internet-module.h"
#include "ns3/lte-module.h"

#include <cstring>

namespace eadra
{
class Video
{
  public:
    Video(const Episode& episode, ns3::Ptr<ns3::Node> server)
        : m_episode(episode),
          m_sender(Open(server)),
          m_missing(episode.frames.size())
    {
        using namespace ns3;
        for (uint32_t f = 0; f < episode.frames.size(); f++)
        {
            // Half a slot early, so that the scheduler finds it in the slot of its arrival.
            Time due = episode.Start(episode.frames[f].arrival) - MicroSeconds(500);
            Simulator::ScheduleWithContext(server->GetId(), due, &Video::SendFrame, this, f);
        }
        // Scheduled now, each of these runs before the eNB starts that subframe.
        for (int slot = 1; slot <= episode.slots; slot++)
        {
            Simulator::Schedule(episode.Start(slot), &Video::Report, this);
        }
    }

    // Call it for each UE, in the order of the devices.
    void Watch(ns3::Ptr<ns3::LteUeNetDevice> ue, ns3::Ipv4Address address)
    {
        using namespace ns3;
        int device = m_addresses.size();
        m_addresses.emplace_back(address, PORT);
        Ptr<Socket> socket = Open(ue->GetNode());
        socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), PORT));
        socket->SetRecvCallback(MakeCallback(&Video::OnPacket, this));
        ue->GetPhy()->GetDlSpectrumPhy()->TraceConnectWithoutContext(
            "DlPhyReception",
            MakeCallback(&Video::OnBlock, this, device));
    }

  private:
    static constexpr uint16_t PORT = 5004; // of the simulated UEs; no real port is opened

    static ns3::Ptr<ns3::Socket> Open(ns3::Ptr<ns3::Node> node)
    {
        auto socket = ns3::Socket::CreateSocket(node, ns3::UdpSocketFactory::GetTypeId());
        socket->SetAttribute("RcvBufSize", ns3::UintegerValue(UINT32_MAX));
        return socket;
    }

    // Each packet begins with its frame's number.
    void SendFrame(uint32_t f)
    {
        const Frame& frame = m_episode.frames[f];
        std::vector<uint8_t> payload(m_episode.packetBytes);
        std::memcpy(payload.data(), &f, sizeof f);
        for (uint64_t sent = 0; sent < frame.bytes; sent += payload.size())
        {
            uint32_t size = std::clamp<uint64_t>(frame.bytes - sent, sizeof f, payload.size());
            m_sender->SendTo(payload.data(), size, 0, m_addresses[frame.device]);
            m_missing[f]++;
        }
    }

    void OnPacket(ns3::Ptr<ns3::Socket> socket)
    {
        while (auto packet = socket->Recv())
        {
            uint32_t f;
            packet->CopyData(reinterpret_cast<uint8_t*>(&f), sizeof f);
            if (--m_missing.at(f) == 0)
            {
                m_delivered.push_back(f);
            }
        }
    }

    void OnBlock(int device, ns3::PhyReceptionStatParameters block)
    {
        if (m_episode.SlotNow() >= 0)
        {
            m_blocks.insert(m_blocks.end(),
                            {double(device),
                             double(block.m_rv),
                             8.0 * block.m_size,
                             double(block.m_correctness)});
        }
    }

    // For the slot that has just ended: the blocks that UEs received, and the frames completed.
    void Report()
    {
        Send(m_blocks);
        Send(m_delivered);
        m_blocks.clear();
        m_delivered.clear();
    }

    const Episode& m_episode;
    ns3::Ptr<ns3::Socket> m_sender;
    std::vector<ns3::InetSocketAddress> m_addresses;
    std::vector<int> m_missing; // each frame's packets that have not arrived
    Message m_blocks; // rows of device, earlier tries, bits, whether it was decoded
    Message m_delivered;
};
} // namespace eadra
