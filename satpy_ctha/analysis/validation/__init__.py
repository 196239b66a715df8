"""Our heights against lidar, radar and other products. Start reading at ``study.validate``."""
