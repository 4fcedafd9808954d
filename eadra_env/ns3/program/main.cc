// One episode in one LTE cell. Usage: program SCHEDULER [traces]
// SCHEDULER is a type of ns-3's, such as ns3::PfFfMacScheduler, or eadra::Scheduler.
// With "sizes" in its place, the program only sends ns-3's table of block sizes.

#include "channel.h"
#include "scheduler.h"
#include "video.h"

#include "ns3/core-module.h"
#include "ns3/mobility-module.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

namespace
{
// The same for every scheduler.
void
Configure(const eadra::Episode& episode)
{
    RngSeedManager::SetRun(episode.run);
    Config::SetDefault("ns3::LteEnbPhy::TxPower", DoubleValue(episode.powerDbm));
    Config::SetDefault("ns3::LteUePhy::NoiseFigure", DoubleValue(episode.noiseFigureDb));
    Config::SetDefault("ns3::LteEnbNetDevice::DlBandwidth", UintegerValue(episode.subchannels));
    // A UE in a long fade stays attached, as it does in eadra.
    Config::SetDefault("ns3::LteUePhy::EnableRlfDetection", BooleanValue(false));
    Config::SetDefault("ns3::LteSpectrumPhy::CtrlErrorModelEnabled",
                       BooleanValue(episode.losesControl));
    // The period limits the number of UEs.
    Config::SetDefault("ns3::LteEnbRrc::SrsPeriodicity", UintegerValue(320));
    // RLC drops nothing, and waits for a missing block for as long as HARQ may go on trying.
    Config::SetDefault("ns3::LteRlcUm::MaxTxBufferSize", UintegerValue(1'000'000'000));
    Config::SetDefault("ns3::LteRlcUm::ReorderingTimer", TimeValue(MilliSeconds(30)));
    Config::SetDefaultFailSafe("ns3::LteRlcUm::EnablePdcpDiscarding", BooleanValue(false));
    // CQA weighs a queue's delay with proportional fairness.
    Config::SetDefault("ns3::CqaFfMacScheduler::CqaMetric", StringValue("CqaPf"));
    // A large frame passes the wired links at once, and whole.
    Config::SetDefault("ns3::DropTailQueue<Packet>::MaxSize", StringValue("10000000p"));
    Config::SetDefault("ns3::PointToPointEpcHelper::S1uLinkDataRate", StringValue("1000Gb/s"));
    Config::SetDefault("ns3::NoBackhaulEpcHelper::S5LinkDataRate", StringValue("1000Gb/s"));
}

NetDeviceContainer
InstallUes(Ptr<LteHelper> lte, const eadra::Episode& episode)
{
    NodeContainer nodes(episode.devices);
    MobilityHelper().Install(nodes);
    InternetStackHelper().Install(nodes);
    auto channel = CreateObject<eadra::PlayedChannel>(episode);
    for (int n = 0; n < episode.devices; n++)
    {
        auto place = nodes.Get(n)->GetObject<MobilityModel>();
        place->SetPosition(Vector(100, n, 0)); // at the eNB's own place, ns-3 would skip the loss
        channel->deviceAt[PeekPointer(place)] = n;
    }
    lte->GetDownlinkSpectrumChannel()->AddSpectrumPropagationLossModel(channel);
    return lte->InstallUeDevice(nodes);
}

// The bits of a block, for CQIs 1 to 15 and for 1 to 110 RBs.
void
SendSizes()
{
    auto amc = CreateObject<LteAmc>();
    eadra::Message sizes;
    for (int cqi = 1; cqi <= 15; cqi++)
    {
        for (int blocks = 1; blocks <= 110; blocks++)
        {
            sizes.push_back(amc->GetDlTbSizeFromMcs(amc->GetMcsFromCqi(cqi), blocks));
        }
    }
    eadra::Send(sizes);
    eadra::Flush();
}
} // namespace

int
main(int argc, char* argv[])
{
    NS_ABORT_MSG_IF(argc < 2, "name a scheduler");
    if (std::string(argv[1]) == "sizes")
    {
        SendSizes();
        return 0;
    }
    eadra::EndWithParent();
    eadra::Episode episode;
    Configure(episode);
    eadra::Downlink downlink(episode);
    eadra::Scheduler::downlink = &downlink;
    eadra::Scheduler::GetTypeId();

    auto lte = CreateObject<LteHelper>();
    auto core = CreateObject<PointToPointEpcHelper>();
    lte->SetEpcHelper(core);
    lte->SetSchedulerType(argv[1]);
    lte->SetAttribute("PathlossModel", StringValue("ns3::MatrixPropagationLossModel"));
    lte->SetPathlossModelAttribute("DefaultLoss", DoubleValue(eadra::FLAT_LOSS_DB));
    NodeContainer station(1);
    MobilityHelper().Install(station);
    Ptr<NetDevice> enb = lte->InstallEnbDevice(station).Get(0);
    NetDeviceContainer ues = InstallUes(lte, episode);
    Ipv4InterfaceContainer addresses = core->AssignUeIpv4Address(ues);
    lte->Attach(ues, enb);

    eadra::Video video(episode, core->GetPgwNode());
    for (int n = 0; n < episode.devices; n++)
    {
        video.Watch(DynamicCast<LteUeNetDevice>(ues.Get(n)), addresses.GetAddress(n));
    }
    Simulator::Schedule(episode.Start(-eadra::LEAD_SLOTS), [&] {
        for (int n = 0; n < episode.devices; n++)
        {
            auto rrc = DynamicCast<LteUeNetDevice>(ues.Get(n))->GetRrc();
            NS_ABORT_MSG_IF(rrc->GetState() != LteUeRrc::CONNECTED_NORMALLY,
                            "device " << n << " did not attach");
            downlink.rntis.push_back(rrc->GetRnti());
        }
    });
    if (argc > 2)
    {
        lte->EnableTraces();
    }
    Simulator::Stop(episode.Start(episode.slots));
    Simulator::Run();
    Simulator::Destroy();
    lte->Dispose();
    eadra::Flush();
}
