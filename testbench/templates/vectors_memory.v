
    // The external memory: one write burst and one read burst at a time.
    reg [31:0] memory [0:@WORDS@-1];
    reg [29:0] write_word, read_word;
    reg [8:0] beats_left = 0;
    reg writing = 0, responding = 0;
    assign m_axi_awready = !writing && !responding;
    assign m_axi_wready = writing;
    assign m_axi_bvalid = responding;
    assign m_axi_arready = beats_left == 0;
    assign m_axi_rvalid = beats_left != 0;
    assign m_axi_rlast = beats_left == 1;
    assign m_axi_rdata = memory[read_word];
    assign {m_axi_bresp, m_axi_rresp} = 0;
    always @(posedge clk)
        if (!rst) begin
            if (m_axi_awvalid && m_axi_awready) {writing, write_word} <= {1'b1, m_axi_awaddr[31:2]};
            if (m_axi_wvalid && m_axi_wready) begin
                memory[write_word] <= m_axi_wdata;
                write_word <= write_word + 1;
                {writing, responding} <= {!m_axi_wlast, m_axi_wlast};
            end
            if (m_axi_bvalid && m_axi_bready) responding <= 0;
            if (m_axi_arvalid && m_axi_arready) {beats_left, read_word} <= {m_axi_arlen + 9'd1, m_axi_araddr[31:2]};
            if (m_axi_rvalid && m_axi_rready) {beats_left, read_word} <= {beats_left - 9'd1, read_word + 30'd1};
        end
