// A member on QuickFIX C++, which checks all that it receives against FIX 4.4's data dictionary.
// It sends each line of its standard input, and writes what it receives to its standard output.
// Usage: member NAME PORT DICTIONARY
#include <quickfix/Application.h>
#include <quickfix/Session.h>
#include <quickfix/ThreadedSocketInitiator.h>

#include <cstdlib>
#include <ctime>
#include <iostream>
#include <sstream>

namespace {

class Member : public FIX::NullApplication {
  // The Logon is held back until the session can send.
  void onLogon(const FIX::SessionID &) override { std::cout << logon << std::flush; }

  void fromAdmin(const FIX::Message &message, const FIX::SessionID &) noexcept override {
    if (type(message) == "A") {
      logon = message.toString();
    } else if (type(message) != "0") {
      std::cout << message << std::flush;
    }
  }

  void fromApp(const FIX::Message &message, const FIX::SessionID &) noexcept override { std::cout << message << std::flush; }

  // A Reject means that the exchange sent something invalid, and a ResendRequest that it lost or garbled something.
  void toAdmin(FIX::Message &message, const FIX::SessionID &) override {
    if (type(message) == "3" || type(message) == "2") {
      std::cerr << "the member complains: " << message << std::endl;
      std::_Exit(1);
    }
  }

  static std::string type(const FIX::Message &message) { return message.getHeader().getField(FIX::FIELD::MsgType); }

  std::string logon;
};

}  // namespace

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  // A session is reset once a day. That is put twelve hours from now.
  const std::time_t later = std::time(nullptr) + 12 * 3600;
  char reset[16];
  std::strftime(reset, sizeof reset, "%H:%M:%S", std::gmtime(&later));
  std::stringstream config;
  config << "[DEFAULT]\nConnectionType=initiator\nReconnectInterval=1\n[SESSION]\nBeginString=FIX.4.4\nTargetCompID=EXCHANGE\n"
         << "HeartBtInt=600\nLogonTimeout=120\nSocketNodelay=Y\nSocketConnectHost=127.0.0.1\nSocketConnectPort=" << argv[2]
         << "\nSenderCompID=" << argv[1] << "\nDataDictionary=" << argv[3] << "\nStartTime=" << reset << "\nEndTime=" << reset << "\n";

  const FIX::SessionSettings settings(config);
  const FIX::SessionID id = *settings.getSessions().begin();
  const FIX::DataDictionary dictionary{std::string(argv[3])};
  Member member;
  FIX::MemoryStoreFactory store;
  FIX::ThreadedSocketInitiator initiator(member, store, settings);
  initiator.start();

  std::cin.tie(nullptr);  // only the session's thread may touch std::cout
  for (std::string line; std::getline(std::cin, line);) {
    FIX::Message message(line, dictionary);
    dictionary.validate(message);
    FIX::Session::sendToTarget(message, id);  // with a header of the session's own
  }
  std::_Exit(0);
}
