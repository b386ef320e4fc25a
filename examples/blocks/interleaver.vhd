-- The convolutional byte interleaver of DVB and ISDB-T, written as a user might. It has a clock
-- enable and no ready, and its FIFOs start with whatever they hold. It shares nothing with Exciter's generator.
library ieee;
use ieee.std_logic_1164.all;

entity interleaver is
  generic (
    BRANCHES : positive := 12;
    DEPTH    : positive := 17
  );
  port (
    clock      : in  std_logic;
    reset      : in  std_logic;
    clk_en     : in  std_logic;
    byte_in    : in  std_logic_vector(7 downto 0);
    strobe_in  : in  std_logic;
    byte_out   : out std_logic_vector(7 downto 0);
    strobe_out : out std_logic
  );
end entity;

architecture rtl of interleaver is
  type bytes is array (natural range <>) of std_logic_vector(7 downto 0);

  signal branch : natural range 0 to BRANCHES - 1;
  signal oldest : bytes(0 to BRANCHES - 1);
begin
  oldest(0) <= byte_in;

  fifos : for j in 1 to BRANCHES - 1 generate
    signal fifo : std_logic_vector(8 * j * DEPTH - 1 downto 0);
  begin
    oldest(j) <= fifo(fifo'high downto fifo'high - 7);

    process (clock) is
    begin
      if rising_edge(clock) then
        if clk_en = '1' and strobe_in = '1' and branch = j then
          fifo <= fifo(fifo'high - 8 downto 0) & byte_in;
        end if;
      end if;
    end process;
  end generate;

  process (clock) is
  begin
    if rising_edge(clock) then
      if reset = '1' then
        branch     <= 0;
        strobe_out <= '0';
      elsif clk_en = '1' then
        strobe_out <= strobe_in;
        if strobe_in = '1' then
          byte_out <= oldest(branch);
          branch   <= (branch + 1) mod BRANCHES;
        end if;
      end if;
    end if;
  end process;
end architecture;
